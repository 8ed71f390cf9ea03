package agents_test

import (
	"fmt"
	"log"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/topologies"
)

// A table gives groups of next hops in order of preference. A packet takes the first
// group that has a live port.
func ExampleTable() {
	g, err := topologies.Load("ring:3")
	if err != nil {
		log.Fatal(err)
	}
	const r0, r1 = 0, 1
	ports := g.Out(r0)
	direct := agents.Group{{Port: ports[0].Port}}
	backup := agents.Group{{Port: ports[1].Port}}
	table := agents.NewTable(g)
	table.Set(agents.To(r1), direct, backup)

	action, _ := table.Lookup(agents.To(r1))
	for i, group := range action.Groups {
		neighbour := ports[group[0].Port].To
		fmt.Println("choice", i+1, "is by", g.RouterName(neighbour))
	}
	// Output:
	// choice 1 is by r1
	// choice 2 is by r2
}

// A scheme reads its options, and Err then reports those that were wrong.
func ExampleParseOptions() {
	options := agents.ParseOptions("k=2")
	fmt.Println(options.Int("k", 3, 1, 16, "next hops to keep"))
	fmt.Println(options.Bool("strict", false, "refuse longer paths"))
	fmt.Println(options.Err())
	// Output:
	// 2
	// false
	// <nil>
}
