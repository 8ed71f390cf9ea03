format: 1
name: swiss
routers:
  - {name: Zurich, label: Zürich, longitude: 8.54, latitude: 47.38}
  - Bern
  - Basel
links:
  - {a: Zurich, b: Bern, weight: 2.5, reverse_weight: 4, capacity: 1Gbit, delay: 1.5ms, jitter: 100us, loss: 0.07%, rate: 10Mbit}
  - [Bern, Basel]
demands:
  - {src: Zurich, dst: Basel, rate: 2.5Mbit}
  - [Bern, Basel, 500kbit]
