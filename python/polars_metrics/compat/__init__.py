"""The names, units and layouts of other systems, one module each: anofox, hubverse, libra, views and viroreport."""
