Creator "none"
graph [
  directed 1
  # The note holds brackets.
  node [ id 1 label "Z&#252;rich" note "] [" graphics [ x 1.5 y 2 ] ]
  node [ id 2 label "Bern" Longitude 7.45 Latitude 46.95 ]
  node [ id 3 label "Basel" ]
  edge [ source 1 target 2 weight 2.5 capacity "1Gbit" ]
  edge [ source 2 target 1 weight 4 capacity "1Gbit" ]
  edge [ source 2 target 3 ]
]
