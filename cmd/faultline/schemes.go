package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/catalog"
)

type listedScheme struct {
	Name      string          `json:"name"`
	Summary   string          `json:"summary"`
	Guarantee string          `json:"guarantee"`
	Options   []agents.Option `json:"options"`
}

func schemesCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "schemes [NAME...]", Short: "List the recovery schemes with their guarantees and options"}
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	cmd.RunE = func(_ *cobra.Command, names []string) error {
		var listed []listedScheme
		for _, s := range catalog.Schemes() {
			if len(names) == 0 || slices.Contains(names, s.Name) {
				options := agents.ParseOptions("")
				s.Configure(options)
				listed = append(listed, listedScheme{s.Name, s.Summary, s.Guarantee, append([]agents.Option{}, options.Declared()...)})
			}
		}
		for _, name := range names {
			if !slices.ContainsFunc(listed, func(s listedScheme) bool { return s.Name == name }) {
				_, err := catalog.Parse(strings.ReplaceAll(name, ":", " "))
				return badInput(err)
			}
		}
		if *asJSON {
			return printJSON(listed)
		}
		for _, s := range listed {
			fmt.Printf("%s: %s\n    guarantee: %s\n", s.Name, s.Summary, s.Guarantee)
			for _, o := range s.Options {
				fmt.Printf("    %s=%s\n        %s%s\n", o.Name, o.Values, o.Help, defaultOf(o))
			}
			fmt.Println()
		}
		_, err := fmt.Println("A scheme that only has tables also takes then=reconverge, with the options of reconverge.")
		return err
	}
	return cmd
}

// defaultOf leaves out a zero, which stands for a choice that the help explains.
func defaultOf(o agents.Option) string {
	if o.Default == "" || o.Default == "0" {
		return ""
	}
	return " (default " + o.Default + ")"
}
