"""An array along a nerve."""

WIZARDS = {"nerve_array": f"{__name__}.wizard"}
