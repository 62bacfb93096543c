"""From a tape to exact rational functions, by probes modulo primes; no physics."""
