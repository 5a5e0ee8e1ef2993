//! Prints the TypeScript declarations of the types that cross the binding.

fn main() {
    print!("{}", rmake_engine::protocol::typescript());
}
