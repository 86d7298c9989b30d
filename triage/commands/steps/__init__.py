"""What the commands share, in the order of a job: `reading`, `targeting`, `deciding`, `reporting`."""
