package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/faultline-net/faultline/topologies"
)

func topoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "topo", Short: "Describe and convert topologies",
		Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	core := cmd.PersistentFlags().Bool("core", false, "keep only the largest biconnected component")
	load := func(spec string) (*topologies.Graph, error) {
		// These commands have nothing to clear up, so a signal may end them on the spot.
		signal.Reset(os.Interrupt, syscall.SIGTERM)
		g, err := topologies.Load(spec)
		if err != nil {
			return nil, badInput(err)
		}
		for _, w := range g.Warnings() {
			newConsole().warn(w)
		}
		if *core {
			g = g.Core()
		}
		return g, nil
	}
	cmd.AddCommand(infoCommand(load), convertCommand(load))
	return cmd
}

func printJSON[T any](value T) error {
	out := json.NewEncoder(os.Stdout)
	out.SetIndent("", "  ")
	return out.Encode(value)
}

func infoCommand(load func(string) (*topologies.Graph, error)) *cobra.Command {
	cmd := &cobra.Command{Use: "info TOPOLOGY", Short: "Count a topology's routers, links and single points of failure", Args: needs("the topology")}
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		g, err := load(args[0])
		if err != nil {
			return err
		}
		info := g.Info()
		if *asJSON {
			return printJSON(info)
		}
		_, err = fmt.Printf("%s\n  routers      %d\n  links        %d\n  components   %d\n  bridges      %d\n  cut routers  %d\n",
			printable(g.Name()), info.Routers, info.Links, info.Components, info.Bridges, info.CutRouters)
		return err
	}
	return cmd
}

func convertCommand(load func(string) (*topologies.Graph, error)) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "convert TOPOLOGY [FILE]",
		Short:   "Write a topology as YAML, GraphML, DOT or containerlab",
		Example: "  faultline topo convert cost239 net.clab.yml\n  faultline topo convert net.gml --to dot | dot -Tsvg > net.svg",
		Args:    cobra.RangeArgs(1, 2),
	}
	to := cmd.Flags().String("to", "", "`FORMAT`: yaml, graphml, dot or containerlab (default: by FILE's name, or yaml)")
	complete(cmd, "to", strings.Fields("yaml graphml dot containerlab"))
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		g, err := load(args[0])
		if err != nil {
			return err
		}
		format := topologies.Format(*to)
		if format == "" && len(args) == 1 {
			format = topologies.YAML
		} else if format == "" {
			if format, err = formatOf(args[1]); err != nil {
				return badInput(err)
			}
		}
		// Nothing is overwritten until the whole text is there.
		var text bytes.Buffer
		if err := topologies.Write(&text, g, format); err != nil {
			return badInput(err)
		}
		if len(args) == 2 {
			return badInput(os.WriteFile(args[1], text.Bytes(), 0o666))
		}
		_, err = text.WriteTo(os.Stdout)
		return err
	}
	return cmd
}

func formatOf(path string) (topologies.Format, error) {
	for _, known := range []struct {
		suffix string
		format topologies.Format
	}{
		{".clab.yml", topologies.Containerlab}, {".clab.yaml", topologies.Containerlab},
		{".yml", topologies.YAML}, {".yaml", topologies.YAML},
		{".graphml", topologies.GraphML}, {".dot", topologies.DOT}, {".gv", topologies.DOT},
	} {
		if strings.HasSuffix(strings.ToLower(path), known.suffix) {
			return known.format, nil
		}
	}
	return "", fmt.Errorf("the name %s does not tell the format; add --to yaml, graphml, dot or containerlab", path)
}
