//! Regression Monte Carlo beside plain Monte Carlo: `cargo run --release --example regression`.

mod integrands;

fn main() {
    println!("Root mean squared error with {} samples, over 100 seeds", integrands::SAMPLES);
    for integrand in integrands::ALL {
        let orders =
            integrand.orders.iter().map(|&order| format!("   order {order} {:.1e}", integrand.error(order, 100)));
        println!("{:16} plain {:.1e}{}", integrand.name, integrand.error(0, 100), orders.collect::<String>());
    }
}
