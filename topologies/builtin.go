package topologies

// builtins lists each built-in network's links. Routers are numbered in the
// order in which the links first name them.
var builtins = map[string][][2]string{
	// The network of European COST Action 239.
	"cost239": {
		{"Copenhagen", "London"}, {"Copenhagen", "Amsterdam"}, {"Copenhagen", "Berlin"},
		{"Copenhagen", "Prague"}, {"London", "Amsterdam"}, {"London", "Brussels"},
		{"London", "Paris"}, {"Amsterdam", "Berlin"}, {"Amsterdam", "Brussels"},
		{"Amsterdam", "Luxembourg"}, {"Berlin", "Prague"}, {"Berlin", "Paris"},
		{"Berlin", "Vienna"}, {"Brussels", "Luxembourg"}, {"Brussels", "Paris"},
		{"Brussels", "Milan"}, {"Luxembourg", "Prague"}, {"Luxembourg", "Paris"},
		{"Luxembourg", "Zurich"}, {"Prague", "Zurich"}, {"Prague", "Vienna"},
		{"Paris", "Zurich"}, {"Paris", "Milan"}, {"Zurich", "Vienna"},
		{"Zurich", "Milan"}, {"Vienna", "Milan"},
	},
	// The NSFNET T1 backbone, with 14 routers and 21 links.
	"nsfnet": {
		{"AnnArbor", "Ithaca"}, {"AnnArbor", "Princeton"}, {"AnnArbor", "SaltLakeCity"},
		{"Atlanta", "Houston"}, {"Atlanta", "Pittsburgh"}, {"Boulder", "Houston"},
		{"Boulder", "Lincoln"}, {"Boulder", "SaltLakeCity"}, {"CollegePark", "Houston"},
		{"CollegePark", "Ithaca"}, {"CollegePark", "Princeton"}, {"Houston", "SanDiego"},
		{"Ithaca", "Pittsburgh"}, {"Lincoln", "Urbana-Champaign"}, {"PaloAlto", "SaltLakeCity"},
		{"PaloAlto", "SanDiego"}, {"PaloAlto", "Seattle"}, {"Pittsburgh", "Princeton"},
		{"Pittsburgh", "Urbana-Champaign"}, {"SanDiego", "Seattle"}, {"Seattle", "Urbana-Champaign"},
	},
	// The Internet2 backbone. Its routers are in the Internet Topology Zoo's order,
	// by which REPETITA's demands number them.
	"abilene": {
		{"NewYork", "Chicago"}, {"NewYork", "Washington"}, {"Seattle", "Sunnyvale"},
		{"Sunnyvale", "LosAngeles"}, {"Seattle", "Denver"}, {"Sunnyvale", "Denver"},
		{"Denver", "KansasCity"}, {"LosAngeles", "Houston"}, {"KansasCity", "Houston"},
		{"Houston", "Atlanta"}, {"Washington", "Atlanta"}, {"Chicago", "Indianapolis"},
		{"KansasCity", "Indianapolis"}, {"Atlanta", "Indianapolis"},
	},
}

// cities gives longitudes and latitudes.
var cities = map[string][2]float64{
	"Amsterdam":        {4.90, 52.37},
	"AnnArbor":         {-83.74, 42.28},
	"Atlanta":          {-84.39, 33.75},
	"Berlin":           {13.40, 52.52},
	"Boulder":          {-105.27, 40.01},
	"Brussels":         {4.35, 50.85},
	"Chicago":          {-87.65, 41.85},
	"CollegePark":      {-76.94, 38.98},
	"Copenhagen":       {12.57, 55.68},
	"Denver":           {-104.98, 39.74},
	"Houston":          {-95.37, 29.76},
	"Indianapolis":     {-86.16, 39.77},
	"Ithaca":           {-76.50, 42.44},
	"KansasCity":       {-94.63, 39.11},
	"Lincoln":          {-96.70, 40.81},
	"London":           {-0.13, 51.51},
	"LosAngeles":       {-118.24, 34.05},
	"Luxembourg":       {6.13, 49.61},
	"Milan":            {9.19, 45.46},
	"NewYork":          {-74.01, 40.71},
	"PaloAlto":         {-122.14, 37.44},
	"Paris":            {2.35, 48.86},
	"Pittsburgh":       {-80.00, 40.44},
	"Prague":           {14.42, 50.09},
	"Princeton":        {-74.66, 40.35},
	"SaltLakeCity":     {-111.89, 40.76},
	"SanDiego":         {-117.16, 32.72},
	"Seattle":          {-122.33, 47.61},
	"Sunnyvale":        {-122.04, 37.37},
	"Urbana-Champaign": {-88.23, 40.11},
	"Vienna":           {16.37, 48.21},
	"Washington":       {-77.04, 38.90},
	"Zurich":           {8.54, 47.38},
}

func builtin(name string, pairs [][2]string) (*Graph, error) {
	var routers []Router
	ids := map[string]RouterID{}
	router := func(city string) RouterID {
		if _, seen := ids[city]; !seen {
			ids[city] = RouterID(len(routers))
			at := cities[city]
			routers = append(routers, Router{Label: city, Position: &Position{X: at[0], Y: at[1], Geographic: true}})
		}
		return ids[city]
	}
	links := make([]Link, len(pairs))
	for i, pair := range pairs {
		links[i] = Link{A: router(pair[0]), B: router(pair[1])}
	}
	return New(name, routers, links)
}
