package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/faultline-net/faultline/cmd/faultline/internal/study"
	"github.com/faultline-net/faultline/cmd/faultline/internal/study/measure"
	"github.com/faultline-net/faultline/reports"
)

type studyFlags struct {
	out, data               string
	resume, print, measures bool
}

func studyCommand() *cobra.Command {
	var flags studyFlags
	cmd := &cobra.Command{
		Use:   "study [NAME|FILE]",
		Short: "Run over ranges of topologies, schemes and loads, and plot the results",
		Long: `Run over ranges of topologies, schemes and loads, and plot the results.

NAME is a built-in study, which repeats an experiment of a paper. With no argument
they are listed. FILE is a study of your own, such as:

  topologies: waxman:32,seed=1..100
  schemes: mrc:configs=3..8
  fail: nodes
  plots:
    - {x: configs, measure: extra_hops}

--out gets study.csv, means.csv, an SVG for each plot, and study.html.`,
		Example: `  faultline study rrl-vs-p-cycles --out rrl
  faultline study mrc-load --print > mine.yaml
  faultline study mine.yaml --out mine`,
		Args:      cobra.MaximumNArgs(1),
		ValidArgs: study.BuiltIn(),
		RunE: func(cmd *cobra.Command, args []string) error {
			switch {
			case flags.measures:
				return listMeasures()
			case len(args) == 1:
				return flags.run(cmd.Context(), args[0])
			case cmd.Flags().NFlag() > 0:
				return badInput(errors.New(`the study is missing ("faultline study" lists the built-in ones)`))
			}
			return listStudies()
		},
	}
	cmd.Flags().StringVar(&flags.out, "out", "", "the `directory` to write to")
	cmd.Flags().StringVar(&flags.data, "data", "", "the `directory` that the study's paths start from (default: beside its file)")
	cmd.Flags().BoolVar(&flags.resume, "resume", true, "keep the runs that --out already has; --resume=false makes them again")
	cmd.Flags().BoolVar(&flags.print, "print", false, "print the study's file, to start your own from")
	cmd.Flags().BoolVar(&flags.measures, "measures", false, "list what a study can plot")
	return cmd
}

func listStudies() error {
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	for _, name := range study.BuiltIn() {
		s, err := study.Open(name)
		if err != nil {
			return err
		}
		if s.Needs != "" {
			s.Title += " (needs a data set)"
		}
		fmt.Fprintf(table, "%s\t%s\n", name, s.Title)
	}
	return table.Flush()
}

func listMeasures() error {
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	for _, m := range measure.All() {
		if m.Over != "" {
			m.Label += ", over " + string(m.Over)
		}
		fmt.Fprintf(table, "%s\t%s\n", m.Name, m.Label)
	}
	fmt.Fprintln(table, "plan.NAME\ta figure that only one scheme has, such as plan.cycles")
	return table.Flush()
}

func (f *studyFlags) run(ctx context.Context, source string) error {
	s, err := study.Open(source)
	if err != nil {
		return err
	}
	if f.print {
		_, err := fmt.Print(s.Text)
		return err
	}
	if err := s.Expand(f.data); err != nil {
		return err
	}
	if f.out == "" {
		return badInput(fmt.Errorf("a study needs a directory to write to (try --out %s)", s.Name))
	}
	console := newConsole()
	report, err := s.Run(ctx, study.Options{Out: f.out, Resume: f.resume, Progress: console.progress})
	console.clear()
	if err != nil {
		return err
	}
	fmt.Print(printable(report.Tables()))
	if err := report.Write(f.out); err != nil {
		return err
	}
	for _, warning := range report.Warnings {
		console.warn(warning)
	}
	return f.conclude(report)
}

// conclude says what went wrong, and turns that into the exit status.
func (f *studyFlags) conclude(report *study.Report) error {
	tell := func(runs []string, what string) {
		if len(runs) > 0 {
			fmt.Printf("%d of the runs %s. The first: %s\n", len(runs), what, printable(runs[0]))
		}
	}
	tell(report.Refused, "were refused")
	tell(report.Inconclusive, "were inconclusive, and the same command tries them again")
	tell(report.Violated, "were violated")
	fmt.Printf("Runs: %d", report.Runs)
	if report.Resumed > 0 {
		fmt.Printf(", of which %d kept from before", report.Resumed)
	}
	fmt.Printf(". The plots are in %s\n", printable(filepath.Join(f.out, "study.html")))
	for _, err := range report.Undrawn {
		fmt.Fprintln(os.Stderr, "faultline:", printable(err.Error()))
	}
	switch {
	case report.Verdict() == reports.Violated:
		return exit(exitViolated)
	case report.Verdict() == reports.Inconclusive:
		return exit(exitUnmeasured)
	case len(report.Undrawn) > 0:
		return exit(exitBadInput)
	}
	return nil
}
