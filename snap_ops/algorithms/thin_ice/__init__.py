"""The fuzzy thin-ice network of Nazli and Yildirim (2026, doi:10.37391/ijeer.140105)."""
