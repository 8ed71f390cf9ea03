package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/faultline-net/faultline/cmd/faultline/internal/lasting"
	"github.com/faultline-net/faultline/internal/options"
)

// linkKeys are the keys of an event that the set command has as flags.
var linkKeys = []string{"delay", "jitter", "loss", "corrupt", "rate", "mtu", "one_way"}

func setCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "set LAB link:A:B...",
		Short:   "Change links of a lab, until they are restored",
		Example: "  faultline set demo link:spine1:leaf1 --delay 80ms --one-way",
		Args:    needsAtLeast("the lab", "the link"),
	}
	var event options.Event
	var fields []options.Field
	flags := options.NewFlags(cmd.Flags())
	for _, f := range options.Fields(&event) {
		if slices.Contains(linkKeys, f.Key) {
			f.Flag = strings.ReplaceAll(f.Key, "_", "-")
			flags.Define(f)
			fields = append(fields, f)
		}
	}
	links := func(info lasting.Info) []string { return info.Links }
	return labCommand(cmd, links, func(ctx context.Context, lab lasting.Lab, args []string) error {
		if err := flags.ApplyTo(fields); err != nil {
			return badInput(err)
		}
		var change lasting.Change
		options.Copy(&change, &event)
		change.Set = strings.Join(args, "+")
		_, failed, err := lab.Apply(ctx, change)
		return showFailed(failed, err)
	})
}

func doCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "do LAB NODE COMMAND",
		Short:   "Run a shell command inside a node, which restore takes back",
		Example: `  faultline do demo leaf1 'ip link set eth1 mtu 1280' --undo 'ip link set eth1 mtu 9500'`,
		Args:    needs("the lab", "the node", "the command, in quotes"),
	}
	undo := cmd.Flags().String("undo", "", "the `COMMAND` that restore runs")
	return labCommand(cmd, routers, func(ctx context.Context, lab lasting.Lab, args []string) error {
		commands, failed, err := lab.Apply(ctx, lasting.Change{Node: args[0], Run: args[1], Undo: *undo})
		if err != nil {
			return err
		}
		for _, c := range commands {
			for line := range strings.Lines(c.Output) {
				fmt.Println(printable(strings.TrimSuffix(line, "\n")))
			}
		}
		return showFailed(failed, nil)
	})
}
