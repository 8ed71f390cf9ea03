package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"

	"github.com/spf13/cobra"

	"github.com/faultline-net/faultline/reports"
)

func reportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "report RESULT.json",
		Short: "Make the reports of a stored result again",
		Long: `Make the reports of a stored result again: report.html, junit.xml, flows.csv and
summary.md, beside the result or in --out. The exit status is the result's.
The result keeps its comparison with a baseline, and --baseline replaces it.`,
		Args: needs("the result file"),
	}
	out := cmd.Flags().String("out", "", "write to this `DIR` (default: the result's own)")
	output := newOutput(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		result, err := readResult(args[0])
		if err := errors.Join(err, output.readBaseline()); err != nil {
			return err
		}
		dir := args[0]
		if info, err := os.Stat(dir); err != nil || !info.IsDir() {
			dir = filepath.Dir(dir)
		}
		if other, err := readResult(dir); *out == "" && err == nil && !sameRun(other, result) {
			return badInput(fmt.Errorf("%s holds the result.json of another run; add --out DIR", dir))
		}
		// A baseline that does not fit leaves the stored result as it is.
		if err := output.compare(result); err != nil {
			return err
		}
		dir = cmp.Or(*out, dir)
		if err := reports.WriteDir(dir, result); err != nil {
			return badInput(err)
		}
		fmt.Fprintln(os.Stderr, "Wrote", filepath.Join(dir, "report.html"))
		return output.showStored(result)
	}
	return cmd
}

// sameRun reports whether two results differ in nothing but their baselines.
func sameRun(a, b *reports.Result) bool {
	withBaselineOfB := *a
	withBaselineOfB.Baseline = b.Baseline
	return reflect.DeepEqual(&withBaselineOfB, b)
}

func mergeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "merge RESULT.json...",
		Short:   "Join the results of a sweep's shards",
		Example: "  faultline merge shard-*/result.json --out results",
		Args:    cobra.MinimumNArgs(1),
	}
	out := cmd.Flags().String("out", "", "write the result and its reports to this `DIR`")
	output := newOutput(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) (err error) {
		shards := make([]*reports.Result, len(args))
		for i, path := range args {
			if shards[i], err = readResult(path); err != nil {
				return err
			}
		}
		result, err := reports.Merge(shards...)
		if err := errors.Join(badInput(err), output.readBaseline()); err != nil {
			return err
		}
		compareErr := output.compare(result)
		if *out != "" {
			if err := reports.WriteDir(*out, result); err != nil {
				return badInput(err)
			}
		}
		verdict := output.showStored(result)
		if compareErr != nil {
			return compareErr
		}
		return verdict
	}
	return cmd
}
