package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/reports"
)

const topologyHelp = `TOPOLOGY is a file in any common format; cost239, nsfnet or abilene; or a generator:
ring:8, grid:4x4, fattree:4, waxman:32,links=64,seed=1, glp:32. SCENARIO is a YAML
file, and flags override what it says. LAB is a containerlab file or Kathara's lab.conf:
without --scheme, its own configuration is tested. --attach takes the place of all three.`

func verifyCommand() *cobra.Command {
	return sweepCommand(harness.Verify, &cobra.Command{
		Use:     "verify TOPOLOGY|SCENARIO",
		Short:   "Predict recovery from the tables; needs no privileges",
		Example: "  faultline verify nsfnet --scheme lfa --scheme mrc --fail link-pairs",
	})
}

// sweepCommand completes run or verify. They take the same flags, so that one
// word turns a command line of one into the other.
func sweepCommand(sweep func(context.Context, harness.Spec) (*reports.Result, error), cmd *cobra.Command) *cobra.Command {
	cmd.Long = cmd.Short + ".\n\n" + topologyHelp
	cmd.Args = needsNetwork
	flags := newSpecFlags(cmd).network().sweep().probes().lab()
	output := newOutput(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		console := newConsole()
		spec, err := flags.spec(sourceOf(args), console)
		if err != nil {
			return err
		}
		if err := output.readBaseline(); err != nil {
			return err
		}
		if cmd.Name() == "verify" && !output.showsFlows(spec) {
			spec.Summary = true
		}
		result, err := sweep(cmd.Context(), spec)
		console.clear()
		if result == nil {
			return err
		}
		err = output.finishSweep(cmd.Context(), result, spec.Out, err)
		if result.Unfinished != "" && spec.Out != "" {
			fmt.Fprintln(console, "To carry on, give the same command with --resume.")
		}
		return err
	}
	return cmd
}
