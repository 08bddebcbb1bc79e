"""From rows of policies and contracts to what is counted and valued."""
