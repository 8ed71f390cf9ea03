package containers

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/remote"
	"github.com/faultline-net/faultline/harness/internal/remote/startup"
	"github.com/faultline-net/faultline/images"
	"github.com/faultline-net/faultline/topologies"
)

// ErrNoImage is the error of a user's image that the engine does not have.
var ErrNoImage = errors.New("no such image")

// source is an image, and how the agent is started in it.
type source struct {
	image   string
	command []string
	mounts  []images.File
	// starts is how the image itself would start. It is set for one that a lab names.
	starts *startup.Image
}

// prepareImages finds the source of each node.
func (r *Runtime) prepareImages(ctx context.Context) error {
	r.named = map[string]*source{}
	lacking := map[string][]string{}
	needsCommon := r.config.Nodes == nil
	for id, node := range r.config.Nodes {
		if node.Setup == nil {
			continue
		}
		image := node.Setup.Image
		if _, looked := r.named[image]; !looked {
			var err error
			if r.named[image], err = r.findNamed(ctx, image); err != nil {
				return err
			}
		}
		if r.named[image] == nil {
			needsCommon = true
			lacking[image] = append(lacking[image], r.config.Graph.RouterName(topologies.RouterID(id)))
		}
	}
	for _, image := range slices.Sorted(maps.Keys(lacking)) {
		r.config.Warn(fmt.Sprintf("%s: %s does not have the image %q, so one built from this machine's programs stands in for it",
			strings.Join(lacking[image], ", "), r.engine.version(), image))
	}
	var err error
	switch {
	case !needsCommon:
	case r.config.Image != "":
		r.common, err = r.findUsers(ctx)
	default:
		r.common, err = r.build(ctx)
	}
	return err
}

// findNamed returns the source of an image that a lab names, or nil if the engine lacks it.
func (r *Runtime) findNamed(ctx context.Context, image string) (*source, error) {
	if image == "" {
		return nil, nil
	}
	starts, err := r.engine.ensure(ctx, image)
	if starts == nil {
		return nil, err
	}
	mounts, command, err := images.Program()
	return &source{image: image, command: command, mounts: mounts, starts: starts}, err
}

// findUsers returns the source of the image that the user gave for all routers.
func (r *Runtime) findUsers(ctx context.Context) (*source, error) {
	found, err := r.findNamed(ctx, r.config.Image)
	if err != nil {
		return nil, err
	}
	if found == nil {
		return nil, fmt.Errorf("%w as %s in %s; pull or load it first", ErrNoImage, r.config.Image, r.engine.version())
	}
	found.starts = nil
	return found, nil
}

// build gives the engine an image of this machine's programs, if it lacks it.
func (r *Runtime) build(ctx context.Context) (*source, error) {
	image, err := images.Router(r.config.Software...)
	if err != nil {
		return nil, err
	}
	built := &source{image: image.Reference, command: image.Command}
	if found, err := r.engine.ensure(ctx, image.Reference); found != nil || err != nil {
		return built, err
	}
	archive, w := io.Pipe()
	defer archive.Close()
	go func() { w.CloseWithError(image.Archive(w)) }()
	loadErr := r.engine.load(ctx, archive)
	// Another lab may have loaded it at the same moment, which is as good.
	if found, err := r.engine.ensure(ctx, image.Reference); found == nil {
		return nil, fmt.Errorf("loading the routers' image into %s: %w", r.engine.version(), errors.Join(loadErr, err))
	}
	return built, r.engine.prune(ctx)
}

// usualCapabilities are those of Docker's defaults that an image's own start-up needs.
var usualCapabilities = []string{
	"CAP_CHOWN", "CAP_DAC_OVERRIDE", "CAP_FOWNER", "CAP_FSETID", "CAP_KILL", "CAP_NET_BIND_SERVICE",
	"CAP_NET_RAW", "CAP_SETGID", "CAP_SETPCAP", "CAP_SETUID", "CAP_SYS_CHROOT",
}

// describe returns a node's container, less its name, and its agent's description.
func (r *Runtime) describe(id topologies.RouterID) (container, remote.Target) {
	from := r.common
	capabilities := append([]string{"CAP_NET_ADMIN"}, r.config.Capabilities...)
	if r.config.Nodes != nil {
		setup := r.config.Nodes[id].Setup
		if named := r.named[setup.Image]; named != nil {
			from = named
		}
		capabilities = append(capabilities, usualCapabilities...)
		if setup.Software == network.FRR {
			// Its daemons refuse to start without. The agent takes away what it could do to the host.
			capabilities = append(capabilities, "CAP_SYS_ADMIN")
		}
	}
	c := container{
		image:        from.image,
		command:      from.command,
		mounts:       from.mounts,
		capabilities: capabilities,
		keepsRun:     from.starts != nil,
		warn:         r.config.Warn,
	}
	target := remote.Target{
		ID:       id,
		Name:     r.config.Graph.RouterName(id),
		Scheme:   r.config.Scheme,
		Log:      r.config.Logs.Of(id),
		OwnFiles: r.config.Nodes != nil,
		Image:    from.starts,
	}
	return c, target
}
