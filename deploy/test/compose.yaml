services:
  balancer:
    # Keeps look-ups for a stopped replica from being forwarded off the machine.
    dns: 127.0.0.1
    ports: ["127.0.0.1::9090"]
