package main

import (
	"github.com/spf13/cobra"

	"github.com/faultline-net/faultline/harness"
)

// kernelCommands lists the commands that build or use a lab.
func kernelCommands() []*cobra.Command {
	return []*cobra.Command{
		runCommand(), huntCommand(), doctorCommand(),
		upCommand(), listCommand(), execCommand(), failCommand(), setCommand(), doCommand(), restoreCommand(), downCommand(),
		traceCommand(), tablesCommand(), captureCommand(), watchCommand(),
	}
}

func runCommand() *cobra.Command {
	return sweepCommand(harness.Run, &cobra.Command{
		Use:   "run TOPOLOGY|LAB|SCENARIO",
		Short: "Measure recovery on the kernel",
		Example: `  faultline run fabric.clab.yml --max-outage 200ms
  faultline run --attach clab:fabric --fail links
  faultline run cost239 --scheme mrc
  faultline run nsfnet --scheme lfa --scheme ss-node --mode silent --out results
  faultline run net.graphml --scheme frr-ospf --fail link:London:Paris --max-outage 50ms`,
	})
}
