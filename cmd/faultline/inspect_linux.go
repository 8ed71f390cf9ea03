package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/cmd/faultline/internal/lasting"
	"github.com/faultline-net/faultline/harness"
)

func traceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "trace LAB SOURCE DESTINATION", Short: "Send a probe and show its path hop by hop, with its tags",
		Long: "Send a probe and show its path hop by hop, with its tags, from captures. It exits 1 if the probe is not delivered.",
		Args: needs("the lab", "the source", "the destination"),
	}
	return labCommand(cmd, routers, func(ctx context.Context, lab lasting.Lab, args []string) error {
		traces, _, err := lab.Trace(ctx, harness.Flow{Src: args[0], Dst: args[1]})
		if err != nil {
			return err
		}
		t, at, out := traces[0], args[0], tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
		for i, h := range t.Hops {
			fmt.Fprintf(out, "%d\t%s > %s\tlink:%s\ttag %v\n", i+1, h.From, h.To, h.Link, agents.Tags(h.Tags...))
			at = h.To
		}
		switch {
		case t.Delivered:
			fmt.Fprintln(out, "delivered")
			return out.Flush()
		case t.Looped:
			fmt.Fprintln(out, "looped")
		default:
			fmt.Fprintln(out, "dropped at", at)
		}
		return exitWith(exitViolated, out.Flush())
	})
}

func tablesCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "tables LAB ROUTER", Short: "Show the table that a router's agent has installed", Args: needs("the lab", "the router")}
	return labCommand(cmd, routers, func(ctx context.Context, lab lasting.Lab, args []string) error { return lab.PrintTable(ctx, args[0]) })
}

// bounded ends ctx after limit, unless that is zero.
func bounded(ctx context.Context, limit time.Duration) (context.Context, context.CancelFunc) {
	if limit <= 0 {
		return context.WithCancel(ctx)
	}
	return context.WithTimeout(ctx, limit)
}

func captureCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "capture LAB link:A:B", Short: "Stream a link's frames as pcapng",
		Example: "  faultline capture demo link:London:Paris | wireshark -k -i -",
		Args:    needs("the lab", "the link"),
	}
	limit := cmd.Flags().Duration("for", 0, "stop after this time (default: at Ctrl-C)")
	return labCommand(cmd, func(info lasting.Info) []string { return info.Links }, func(ctx context.Context, lab lasting.Lab, args []string) error {
		if term.IsTerminal(int(os.Stdout.Fd())) {
			return badInput(errors.New(`pcapng is not for a terminal; add "| wireshark -k -i -" or "> link.pcapng"`))
		}
		ctx, cancel := bounded(ctx, *limit)
		defer cancel()
		err := lab.Capture(ctx, args[0])
		if err != nil && strings.HasSuffix(err.Error(), "broken pipe") {
			return nil // the reader has seen enough
		}
		return err
	})
}

const (
	// watchedFlows bounds the flows of a large lab that watch probes.
	watchedFlows = 250
	watchEvery   = 20 * time.Millisecond
)

func watchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "watch LAB [SOURCE DESTINATION]", Short: "Show live loss, a line a second, while you break things",
		Long: fmt.Sprintf("Probe one flow, or all (a sample of %d in a large lab), every %v and show the loss, a line a second.", watchedFlows, watchEvery),
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 1 {
				return nil
			}
			return needs("the lab", "the source", "the destination")(cmd, args)
		},
	}
	limit := cmd.Flags().Duration("for", 0, "stop after this time (default: at Ctrl-C)")
	return labCommand(cmd, routers, func(ctx context.Context, lab lasting.Lab, args []string) error {
		var flows []harness.Flow
		if len(args) > 0 {
			flows = []harness.Flow{{Src: args[0], Dst: args[1]}}
		}
		traces, _, err := lab.Trace(ctx, flows...)
		if err != nil {
			return err
		}
		if flows = nil; len(traces) > watchedFlows {
			rand.New(rand.NewPCG(1, 1)).Shuffle(len(traces), func(i, j int) { traces[i], traces[j] = traces[j], traces[i] })
		}
		for _, t := range traces[:min(len(traces), watchedFlows)] {
			flows = append(flows, t.Flow)
		}
		ctx, cancel := bounded(ctx, *limit)
		defer cancel()
		fmt.Printf("%-8s  %6s  %6s  %6s  %s\n", "time", "sent", "lost", "looped", "failed; flows that lost probes")
		for ctx.Err() == nil {
			if err := watchSecond(ctx, lab, flows); err != nil && ctx.Err() == nil {
				return err
			}
		}
		return nil
	})
}

func watchSecond(ctx context.Context, lab lasting.Lab, flows []harness.Flow) (err error) {
	var (
		sent, lost, looped int
		failed             []string
		traces             []harness.Trace
	)
	losing, tick := map[string]bool{}, time.NewTicker(watchEvery)
	defer tick.Stop()
	for start := time.Now(); time.Since(start) < time.Second; <-tick.C {
		if traces, failed, err = lab.Trace(ctx, flows...); err != nil {
			return err
		}
		sent += len(traces)
		for _, t := range traces {
			if !t.Delivered {
				lost++
				losing[t.Src+">"+t.Dst] = true
			}
			if t.Looped {
				looped++
			}
		}
	}
	const shown = 3
	note, names := listed(failed), slices.Sorted(maps.Keys(losing))
	if len(names) > shown {
		note += fmt.Sprintf("; %s and %d more", strings.Join(names[:shown], " "), len(names)-shown)
	} else if len(names) > 0 {
		note += "; " + strings.Join(names, " ")
	}
	_, err = fmt.Printf("%s  %6d  %6d  %6d  %s\n", time.Now().Format(time.TimeOnly), sent, lost, looped, note)
	return err
}
