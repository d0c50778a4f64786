# The portable core is built into the library. Board ports are added here.
