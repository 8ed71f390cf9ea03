package topologies_test

import (
	"fmt"
	"log"
	"os"

	"github.com/faultline-net/faultline/topologies"
)

// Load takes a file, a built-in network or a generator.
func ExampleLoad() {
	g, err := topologies.Load("grid:3x3")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(g.NumRouters(), "routers and", g.NumLinks(), "links")
	// Output: 9 routers and 12 links
}

// Parse tells the format from the text. This is a list of links with their weights.
func ExampleParse() {
	g, err := topologies.Parse("triangle", []byte("a b 1\nb c 1\nc a 5\n"))
	if err != nil {
		log.Fatal(err)
	}
	if err := topologies.Write(os.Stdout, g, topologies.YAML); err != nil {
		log.Fatal(err)
	}
	// Output:
	// format: 1
	// name: triangle
	// routers:
	//   - a
	//   - b
	//   - c
	// links:
	//   - [a, b]
	//   - [b, c]
	//   - {a: c, b: a, weight: 5}
}

// The shortest path from r0 to r1 goes round the ring once their link has failed.
func ExampleGraph_CostsWithout() {
	g, err := topologies.Load("ring:5")
	if err != nil {
		log.Fatal(err)
	}
	const r0, r1 = 0, 1
	cut := topologies.Damage{Links: g.Between(r0, r1)}
	before := g.DistancesFrom(r0, g.Costs())
	after := g.DistancesFrom(r0, g.CostsWithout(cut))
	fmt.Println(int(before[r1]/topologies.UnitCost), int(after[r1]/topologies.UnitCost))
	// Output: 1 4
}
