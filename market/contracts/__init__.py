"""Each meter's own contract with a supplier, and the sharing of energy between meters: bills, and plans under them."""
