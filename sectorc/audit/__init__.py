"""Check the compiler as it runs: each rewriting of an integrand is compared with its original at the user's point."""
