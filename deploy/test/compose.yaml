# Keeps the balancer's look-ups for a stopped replica from being forwarded off the machine.
services:
  balancer:
    dns: 127.0.0.1
