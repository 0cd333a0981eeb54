"""The work of Fuzzy-Thin-Ice: its two ways of classifying, and its report."""
