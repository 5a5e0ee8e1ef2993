//! An HTTP client that trusts what Node's `fetch` trusts, and follows the usual proxy variables.

mod pace;
mod proxy;
mod tls;

use ureq::Agent;
use ureq::config::Config;
use ureq::unversioned::resolver::DefaultResolver;
use ureq::unversioned::transport::{ConnectProxyConnector, Connector, TcpConnector};

pub(crate) use pace::{Host, retry_after};
pub use proxy::proxy_for;

/// An agent with rmake's certificates. Give each of its requests the proxy from [`proxy_for`].
pub fn agent(config: Config) -> Agent {
    let connector =
        proxy::ForwardProxy.chain(ConnectProxyConnector::default()).chain(TcpConnector::default()).chain(tls::Tls);
    Agent::with_parts(config, connector, DefaultResolver::default())
}
