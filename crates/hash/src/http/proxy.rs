//! Chooses a URL's proxy from the environment, and speaks plain http to it.

use std::net::IpAddr;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use ureq::unversioned::transport::{Buffers, ConnectionDetails, Connector, NextTimeout, Transport};
use ureq::{Error, Proxy, ProxyProtocol};
use url::{Host, Url};

/// The proxy for a URL, or why its variable is of no use. The text holds no password.
pub fn proxy_for(url: &Url) -> Result<Option<Proxy>, String> {
    choose(url, |name| std::env::var(name).ok())
}

fn choose(url: &Url, variable: impl Fn(&str) -> Option<String>) -> Result<Option<Proxy>, String> {
    let read = |name: &str| {
        let set = |name: String| Some((variable(&name).filter(|value| !value.trim().is_empty())?, name));
        set(name.to_owned()).or_else(|| set(name.to_uppercase()))
    };
    let Some((address, name)) = read(&format!("{}_proxy", url.scheme())).or_else(|| read("all_proxy")) else {
        return Ok(None);
    };
    let exempt = read("no_proxy").unwrap_or_default().0.to_lowercase();
    if is_loopback(url) || exempt.split([',', ' ', '\t']).any(|entry| exempts(entry, url)) {
        return Ok(None);
    }
    let proxy = Proxy::new(address.trim()).map_err(|_| format!("{name} is not the URL of a proxy"))?;
    // Like `fetch`, rmake does not speak SOCKS, and goes straight to the host.
    Ok(matches!(proxy.protocol(), ProxyProtocol::Http | ProxyProtocol::Https).then_some(proxy))
}

fn is_loopback(url: &Url) -> bool {
    let is_local = |name: &str| name == "localhost" || name.ends_with(".localhost");
    url.domain().is_some_and(is_local) || address_of(url).is_some_and(|address| address.to_canonical().is_loopback())
}

fn address_of(url: &Url) -> Option<IpAddr> {
    match url.host()? {
        Host::Ipv4(address) => Some(address.into()),
        Host::Ipv6(address) => Some(address.into()),
        Host::Domain(_) => None,
    }
}

/// Whether an entry of `NO_PROXY` covers the URL: an address, a network, `start*`, or a domain, with a port or without.
fn exempts(entry: &str, url: &Url) -> bool {
    let (network, bits) = entry.split_once('/').unwrap_or((entry, "128"));
    if let (Ok(network), Ok(bits), Some(address)) = (network.parse::<IpAddr>(), bits.parse::<u32>(), address_of(url)) {
        return match (network, address) {
            (IpAddr::V4(a), IpAddr::V4(b)) => (a.to_bits() ^ b.to_bits()).leading_zeros() >= bits.min(32),
            (IpAddr::V6(a), IpAddr::V6(b)) => (a.to_bits() ^ b.to_bits()).leading_zeros() >= bits.min(128),
            _ => false,
        };
    }
    let host = url.host_str().unwrap_or_default();
    let port = format!(":{}", url.port_or_known_default().unwrap_or_default());
    let entry = entry.strip_suffix(&port).unwrap_or(entry);
    if let Some(start) = entry.strip_suffix('*').or(entry.ends_with('.').then_some(entry)) {
        return host.starts_with(start);
    }
    let domain = entry.trim_start_matches(['*', '.']);
    !domain.is_empty() && host.strip_suffix(domain).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
}

/// Sends plain http to a proxy as requests for whole URLs. ureq would use CONNECT, which proxies allow only for https.
#[derive(Debug)]
pub(super) struct ForwardProxy;

impl Connector for ForwardProxy {
    type Out = Forwarded;

    fn connect(&self, details: &ConnectionDetails, _: Option<()>) -> Result<Option<Forwarded>, Error> {
        let Some(proxy) = details.config.proxy().filter(|_| !details.needs_tls()) else { return Ok(None) };
        let direct = ureq::Agent::config_builder().proxy(None).build();
        let transport = (details.run_connector)(&ConnectionDetails {
            uri: proxy.uri(),
            addrs: details.resolver.resolve(proxy.uri(), details.config, details.timeout)?,
            config: &direct,
            current_time: details.current_time.clone(),
            run_connector: details.run_connector.clone(),
            register_shutdown: details.register_shutdown.clone(),
            ..*details
        })?;
        let authority = details.uri.authority().map_or("", |authority| authority.as_str());
        let origin = format!("http://{}", authority.rsplit('@').next().unwrap_or_default());
        let login = proxy.username().map(|user| format!("{user}:{}", proxy.password().unwrap_or_default()));
        let header = login.map(|login| format!("proxy-authorization: Basic {}\r\n", BASE64_STANDARD.encode(login)));
        Ok(Some(Forwarded { transport, origin, header: header.unwrap_or_default(), is_between_requests: true }))
    }
}

/// A connection to a proxy. It adds the origin to each request's first line, and the proxy's login after that line.
#[derive(Debug)]
pub(super) struct Forwarded {
    transport: Box<dyn Transport>,
    origin: String,
    header: String,
    is_between_requests: bool,
}

impl Transport for Forwarded {
    fn buffers(&mut self) -> &mut dyn Buffers {
        self.transport.buffers()
    }

    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), Error> {
        if !std::mem::take(&mut self.is_between_requests) {
            return self.transport.transmit_output(amount, timeout);
        }
        let output = self.transport.buffers().output();
        let (head, room) = (&output[..amount], output.len());
        let after = |byte: u8| head.iter().position(|&found| found == byte).map_or(amount, |at| at + 1);
        let (path, rest) = (after(b' '), after(b'\n'));
        let parts = [&head[..path], self.origin.as_bytes(), &head[path..rest], self.header.as_bytes(), &head[rest..]];
        parts.concat().chunks(room).try_for_each(|piece| {
            self.transport.buffers().output()[..piece.len()].copy_from_slice(piece);
            self.transport.transmit_output(piece.len(), timeout)
        })
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, Error> {
        self.is_between_requests = true;
        self.transport.await_input(timeout)
    }

    fn is_open(&mut self) -> bool {
        self.transport.is_open()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The host of the proxy that these variables give a URL.
    fn chosen(url: &str, variables: &[(&str, &str)]) -> Option<String> {
        let variable = |name: &str| variables.iter().find(|(key, _)| *key == name).map(|(_, value)| value.to_string());
        choose(&Url::parse(url).unwrap(), variable).unwrap().map(|proxy| proxy.host().to_owned())
    }

    #[test]
    fn each_scheme_has_its_own_variable_and_all_proxy_comes_last() {
        let all = [("ALL_PROXY", "all"), ("HTTPS_PROXY", "secure"), ("HTTP_PROXY", "upper"), ("http_proxy", "lower")];
        assert_eq!(chosen("http://a.test", &all).unwrap(), "lower");
        assert_eq!(chosen("https://a.test", &all).unwrap(), "secure");
        assert_eq!(chosen("http://a.test", &all[..2]).unwrap(), "all");
        assert_eq!(chosen("http://a.test", &all[1..2]), None);
        assert_eq!(chosen("http://localhost", &all), None);
        assert_eq!(chosen("http://a.test", &[("http_proxy", ""), ("ALL_PROXY", "socks5://all")]), None);
    }

    #[test]
    fn no_proxy_takes_spaces_domains_ports_and_networks() {
        let list = "a.test, B.test .c.test,*.d.test,e.test:8080,10.1.0.0/16,192.168.*,fd00::1,";
        let is_direct = |host| chosen(&format!("http://{host}"), &[("HTTP_PROXY", "p"), ("NO_PROXY", list)]).is_none();
        for host in ["b.test", "x.a.test", "c.test", "x.d.test", "e.test:8080", "10.1.2.3", "192.168.0.1", "[fd00::1]"]
        {
            assert!(is_direct(host), "{host}");
        }
        for host in ["ba.test", "e.test", "10.2.0.1", "[fd00::2]"] {
            assert!(!is_direct(host), "{host}");
        }
        assert_eq!(chosen("http://a.test", &[("HTTP_PROXY", "p"), ("no_proxy", "*")]), None);
    }
}
