package catalog_test

import (
	"context"
	"fmt"
	"log"

	"github.com/faultline-net/faultline/agents/catalog"
	"github.com/faultline-net/faultline/topologies"
)

// Parse takes what --scheme does. The planner makes a table for each router of any graph.
func ExampleParse() {
	planner, err := catalog.Parse("mrc:configs=5")
	if err != nil {
		log.Fatal(err)
	}
	g, err := topologies.Load("cost239")
	if err != nil {
		log.Fatal(err)
	}
	plan, err := planner(context.Background(), g)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(plan.Tables), "tables with", plan.Figures.Configurations, "backup configurations")
	// Output: 11 tables with 5 backup configurations
}
