// Package command runs the user's own routing software on every router.
package command

import (
	"context"
	"errors"
	"path/filepath"
	"strings"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/render"
	"github.com/faultline-net/faultline/internal/schemefile"
	"github.com/faultline-net/faultline/topologies"
)

// Schemes returns command.
func Schemes() []agents.Scheme {
	return []agents.Scheme{{
		Name:      "command",
		Summary:   "your own routing daemon, from a command line and a configuration template",
		Guarantee: agents.AnyFailures().Statement,
		Configure: configure,
	}}
}

func configure(o *agents.Options) agents.Planner {
	words := strings.Fields(o.Text("run", "", "the command, which stays in the foreground; each word is a template, and no shell reads it"))
	config := o.Text("config", "", "a template of the file named config in the command's working directory")
	needs := strings.Fields(o.Text("needs", "", "more programs and directories for a container's image, separated by spaces"))
	daemons := agents.Daemons{
		Capabilities:  []string{"CAP_NET_RAW", "CAP_NET_BIND_SERVICE"},
		StartTime:     o.Duration("start", 2*time.Minute, "how long to wait until every pair forwards"),
		RecoveryTime:  o.Duration("recovery", time.Minute, "how long to wait for a flow to come back"),
		QuietTime:     o.Duration("quiet", 6*time.Second, "how long no path may have changed before a failure"),
		DetectionTime: o.Duration("detection", 0, "the longest that a silent failure goes unnoticed; 0s if that is not known"),
		SettleTime:    o.Duration("settle", 0, "how long after the last change of a path the software may still act on a failure; 0s stands for quiet"),
	}
	if len(words) == 0 {
		o.Reject(errors.New(`option run is missing, as in "command:run=bird -f -c config -s bird.ctl,config=bird.conf"`))
	}
	return func(ctx context.Context, g *topologies.Graph) (*agents.Plan, error) {
		file, err := render.ParseFile(ctx, config, g)
		if err != nil {
			return nil, err
		}
		program := words[0]
		if strings.Contains(program, "/") {
			// It will run in another directory.
			program, err = filepath.Abs(schemefile.Locate(ctx, program))
			if err != nil {
				return nil, err
			}
		}
		args := make([]*render.Template, len(words)-1)
		for i, word := range words[1:] {
			if args[i], err = render.Parse("run", word, g); err != nil {
				return nil, err
			}
		}
		d := daemons
		d.Needs = []string{program}
		for _, need := range needs {
			if strings.Contains(need, "/") {
				need = schemefile.Locate(ctx, need)
			}
			d.Needs = append(d.Needs, need)
		}
		d.Launch = func(site agents.Site) (agents.Launch, error) { return launch(site, program, args, file) }
		return &agents.Plan{Guarantee: agents.AnyFailures(), Daemons: &d}, nil
	}
}

func launch(site agents.Site, program string, args []*render.Template, file *render.Template) (agents.Launch, error) {
	command := agents.Command{Args: []string{program}}
	for _, t := range args {
		arg, err := t.For(site)
		if err != nil {
			return agents.Launch{}, err
		}
		command.Args = append(command.Args, arg)
	}
	content, err := file.For(site)
	return agents.Launch{Files: []agents.File{{Name: "config", Content: content}}, Commands: []agents.Command{command}}, err
}
