"""From the results of single patches to a verdict on all of them."""
