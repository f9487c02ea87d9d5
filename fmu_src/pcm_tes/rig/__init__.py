"""The real-time rig: an FMU on the wall clock, behind Modbus TCP. Only `modbus` needs pymodbus."""
