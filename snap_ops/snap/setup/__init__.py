"""Installing our operators into SNAP, and checking the installation."""
