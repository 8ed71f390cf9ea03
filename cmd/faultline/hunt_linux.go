package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/reports"
)

// huntHeadings words each kind of fault, the worst first.
var huntHeadings = [][2]string{
	{"loop", "Loops of a flow that is still connected"},
	{"drop", "Drops of a flow that is still connected"},
	{"cut-off-loop", "Loops towards a destination that is dead or cut off"},
}

func huntCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "hunt TOPOLOGY|SCENARIO",
		Short: "Find the smallest sets of failures that make a scheme loop or drop",
		Long: `Search the model for the smallest sets of simultaneous link and router failures that
make a scheme loop, or drop a flow that is still connected. Confirm each on the kernel,
and write it as a scenario. The exit status is 1 only if a find breaks the scheme's
guarantee or the kernel disagrees with the model.

` + topologyHelp,
		Example: "  faultline hunt nsfnet --scheme ss-node\n  faultline hunt net.graphml --scheme lfa --kind loop --max-failures 3 --no-confirm",
		Args:    needs("the topology"),
	}
	var options harness.HuntOptions
	flags, own := newSpecFlags(cmd).network(), cmd.Flags()
	own.Lookup("scheme").Usage = "recovery scheme, as `NAME[:key=value,...]`"
	own.StringSliceVar(&options.Kinds, "kind", nil, "`KIND` of fault to look for: loop, drop or cut-off-loop; repeatable (default: all three)")
	complete(cmd, "kind", strings.Fields("loop drop cut-off-loop"))
	own.IntVar(&options.MaxFailures, "max-failures", 0, "the largest set to try, up to 6 (default 3, or 2 above 100 links and routers)")
	own.IntVar(&options.Finds, "finds", 3, "how many sets of each kind to report")
	own.BoolVar(&options.NoConfirm, "no-confirm", false, "search the model alone; needs no privileges")
	out := own.String("out", "finds", "write the scenarios to this `DIR`")
	asJSON := own.Bool("json", false, "print the finds as JSON")
	flags.only("mode").lab()
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if options.Finds == 0 || (own.Changed("max-failures") && options.MaxFailures == 0) {
			return badInput(errors.New("--finds and --max-failures must be at least 1"))
		}
		console := newConsole()
		spec, err := flags.spec(args[0], console)
		if err != nil {
			return err
		}
		spec.Out = *out
		result, err := harness.Hunt(cmd.Context(), spec, options)
		console.clear()
		if err != nil {
			return err
		}
		if *asJSON {
			err = printJSON(result)
		} else {
			_, err = fmt.Print(printable(describeHunt(result)))
		}
		return cmp.Or(err, statusOf(result.Verdict))
	}
	return cmd
}

func describeHunt(r *harness.HuntResult) string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s on %s\nguarantee: %s\n", r.Scheme, r.Topology, cmp.Or(r.Guarantee, "none"))
	for _, heading := range huntHeadings {
		sets, sought := r.Sets[heading[0]]
		if !sought {
			continue
		}
		fmt.Fprintf(&b, "\n%s: %s\n", heading[1], describeSets(sets))
		for _, f := range r.Finds {
			if f.Kind == heading[0] {
				describeFind(&b, f)
			}
		}
	}
	switch {
	case r.Verdict == reports.Violated:
		b.WriteString("\nVIOLATED: A find breaks the guarantee, or the kernel disagrees with the model.\n")
	case r.Verdict == reports.Inconclusive:
		b.WriteString("\nINCONCLUSIVE: This machine could not measure every set.\n")
	case len(r.Finds) > 0:
		b.WriteString("\nHELD: No find breaks the guarantee.\n")
	}
	if i := slices.IndexFunc(r.Finds, func(f harness.Find) bool { return f.Scenario != "" }); i >= 0 {
		fmt.Fprintf(&b, "To see one again: faultline run %s\n", r.Finds[i].Scenario)
	}
	return b.String()
}

func describeSets(bySize []int) string {
	var counts []string
	for i, n := range bySize {
		if n > 0 {
			counts = append(counts, counted(n, "minimal set")+" of "+counted(i+1, "failure"))
		}
	}
	if len(counts) == 0 {
		return "none with up to " + counted(len(bySize), "failure")
	}
	return strings.Join(counts, ", ")
}

func describeFind(b *strings.Builder, f harness.Find) {
	evidence := "from the model alone"
	if f.Confirmed {
		evidence = "confirmed on the kernel"
	} else if f.Unconfirmed != "" {
		evidence = "not confirmed: " + f.Unconfirmed
	}
	fmt.Fprintf(b, "  %s (%s)\n", f.Fail, evidence)
	if f.Unconfirmed == "" {
		fmt.Fprintf(b, "      %s -> %s %s along %s\n", f.Flow.Src, f.Flow.Dst, f.Flow.Outcome, strings.Join(f.Flow.PathAfter, " > "))
		if f.Flows > 1 {
			fmt.Fprintf(b, "      the model has %s like it\n", counted(f.Flows-1, "more flow"))
		}
	}
	for _, v := range f.Violations {
		fmt.Fprintf(b, "      violation (%s): %s\n", v.Kind, v.Message)
	}
	if f.Scenario != "" {
		fmt.Fprintf(b, "      %s\n", f.Scenario)
	}
}

func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
