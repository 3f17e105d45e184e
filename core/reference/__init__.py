"""Reference values, and a study judged against them."""
