format: 1
name: abilene
routers:
  - {name: NewYork, longitude: -74.01, latitude: 40.71}
  - {name: Chicago, longitude: -87.65, latitude: 41.85}
  - {name: Washington, longitude: -77.04, latitude: 38.9}
  - {name: Seattle, longitude: -122.33, latitude: 47.61}
  - {name: Sunnyvale, longitude: -122.04, latitude: 37.37}
  - {name: LosAngeles, longitude: -118.24, latitude: 34.05}
  - {name: Denver, longitude: -104.98, latitude: 39.74}
  - {name: KansasCity, longitude: -94.63, latitude: 39.11}
  - {name: Houston, longitude: -95.37, latitude: 29.76}
  - {name: Atlanta, longitude: -84.39, latitude: 33.75}
  - {name: Indianapolis, longitude: -86.16, latitude: 39.77}
links:
  - [NewYork, Chicago]
  - [NewYork, Washington]
  - [Seattle, Sunnyvale]
  - [Sunnyvale, LosAngeles]
  - [Seattle, Denver]
  - [Sunnyvale, Denver]
  - [Denver, KansasCity]
  - [LosAngeles, Houston]
  - [KansasCity, Houston]
  - [Houston, Atlanta]
  - [Washington, Atlanta]
  - [Chicago, Indianapolis]
  - [KansasCity, Indianapolis]
  - [Atlanta, Indianapolis]
