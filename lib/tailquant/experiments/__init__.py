"""One call for a whole study: several models, assets, levels and designs, backtested and ranked."""
