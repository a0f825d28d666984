"""Where the data of pure substances come from, and how they are continued beyond their ranges."""
