"""Networks: cascades of cross-sections, joined as the copper joins them."""
