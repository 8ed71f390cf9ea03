package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/faultline-net/faultline/harness"
)

func doctorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "doctor", Short: "Say what this machine can run, and how to get the rest",
		Long: "Say what this machine can run, and how to get the rest. It exits 3 if it can build no lab at all.",
		Args: needs(),
	}
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		abilities := harness.Diagnose(cmd.Context())
		if *asJSON {
			err = printJSON(abilities)
		} else {
			for _, a := range abilities {
				answer := "no "
				if a.Works {
					answer = "yes"
				}
				fmt.Printf("%s  %-22s %s\n", answer, a.Name, strings.ReplaceAll(a.Detail, "\n", "\n"+strings.Repeat(" ", 28)))
			}
		}
		if !abilities[0].Works {
			return exitWith(exitUnmeasured, err)
		}
		return err
	}
	return cmd
}
