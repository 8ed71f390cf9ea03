// Package containers runs routers as containers of Docker or containerd.
package containers

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/remote"
	"github.com/faultline-net/faultline/harness/internal/remote/startup"
	"github.com/faultline-net/faultline/images"
	"github.com/faultline-net/faultline/topologies"
)

// engine is what a lab needs of a container engine. A container's name is its ID.
type engine interface {
	// ensure makes an image ready to run and says how it starts, or returns nil if the engine lacks it.
	ensure(ctx context.Context, image string) (*startup.Image, error)
	load(ctx context.Context, archive io.Reader) error
	// prune removes the images built here, but for the newest few and any in use.
	prune(ctx context.Context) error
	// start returns the PID of a new container's first process.
	start(ctx context.Context, c container) (int, error)
	pause(ctx context.Context, name string, paused bool) error
	// remove kills and removes a container, if it is there.
	remove(ctx context.Context, name string) error
	// list returns the containers that have an owner label.
	list(ctx context.Context) ([]labelled, error)
	version() string
	Close() error
}

// container has no network but a loopback interface, and no capabilities but these.
type container struct {
	name, image  string
	command, env []string
	capabilities []string
	// mounts are read-only.
	mounts []images.File
	// keepsRun leaves the image's own /run in place, where the engine allows.
	keepsRun bool
	labels   map[string]string
	warn     func(string)
}

type labelled struct {
	name   string
	labels map[string]string
}

const (
	labLabel    = "net.faultline.lab"
	ownerLabel  = "net.faultline.owner"
	routerLabel = "net.faultline.router"

	// keptImages spares a few, since each build of a test makes a new one.
	keptImages = 6
	// engineTimeout bounds one operation.
	engineTimeout = 2 * time.Minute
)

func dial(ctx context.Context, runtime string) (engine, error) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	if runtime == "docker" {
		return dialDocker(ctx)
	}
	return dialContainerd(ctx)
}

// Check returns the version of a runtime's engine, or what keeps it from being used.
func Check(ctx context.Context, runtime string) (string, error) {
	e, err := dial(ctx, runtime)
	if err != nil {
		return "", err
	}
	return e.version(), e.Close()
}

// Config describes a lab's containers.
type Config struct {
	// Runtime is "docker" or "containerd".
	Runtime string
	Graph   *topologies.Graph
	Scheme  string
	// Nodes is set for a user's own lab, whose nodes name their images.
	Nodes []network.Node
	// Image is the user's own. Without it, one is built that holds Software.
	Image        string
	Software     []string
	Capabilities []string
	Logs         *remote.Logs
	Warn         func(string)
}

// Runtime is a lab.Runtime.
type Runtime struct {
	config  Config
	engine  engine
	id      string
	janitor *janitor
	// named holds the images that a lab names, or nil for one that the engine lacks.
	// Every other node runs the common one.
	named   map[string]*source
	common  *source
	started atomic.Int32
}

// Open connects to the engine and gives it the image if it lacks it.
func Open(ctx context.Context, c Config) (*Runtime, error) {
	e, err := dial(ctx, c.Runtime)
	if err != nil {
		return nil, err
	}
	r := &Runtime{config: c, engine: e, id: strings.ToLower(rand.Text()[:10])}
	removeOrphans(ctx, e)
	err = r.prepareImages(ctx)
	if err == nil {
		r.janitor, err = startJanitor(c.Runtime, r.id)
	}
	if err != nil {
		return nil, errors.Join(err, e.Close())
	}
	return r, nil
}

// Create implements lab.Runtime.
func (r *Runtime) Create(ctx context.Context, id topologies.RouterID) (lab.Node, error) {
	c, target := r.describe(id)
	target.Token = rand.Text()
	c.name = fmt.Sprintf("faultline-%s-%d-%s", r.id, r.started.Add(1), tidy(target.Name))
	c.env = []string{remote.TokenVariable + "=" + target.Token}
	c.labels = map[string]string{labLabel: r.id, ownerLabel: owner(os.Getpid()), routerLabel: target.Name}
	// A start that is cut short could finish after the lab has been removed.
	whole, cancel := context.WithTimeout(context.WithoutCancel(ctx), engineTimeout)
	defer cancel()
	var err error
	target.PID, err = r.engine.start(whole, c)
	if err != nil {
		return nil, fmt.Errorf("starting the container of %s: %w", target.Name, err)
	}
	client, err := remote.Connect(ctx, target)
	if err != nil {
		return nil, fmt.Errorf("container of %s: %w (the engine must run on this machine)", target.Name, err)
	}
	if r.config.Nodes != nil {
		if err := client.UnlockNetSysctls(); err != nil {
			return nil, errors.Join(fmt.Errorf("letting %s set its own sysctls: %w", target.Name, err), client.Close())
		}
	}
	return &router{Client: client, engine: r.engine, name: c.name}, nil
}

// tidy keeps of a router's name what both engines allow in a container's.
func tidy(name string) string {
	name = strings.Map(func(r rune) rune {
		if strings.ContainsRune("._-", r) {
			return -1
		}
		return r
	}, name)
	return cmp.Or(name[:min(len(name), 32)], "r")
}

// Close implements lab.Runtime.
func (r *Runtime) Close() error {
	_, err := removeLab(r.engine, r.id)
	return errors.Join(err, r.janitor.dismiss(err == nil), r.engine.Close())
}

// router is a lab.Container.
type router struct {
	*remote.Client
	engine engine
	name   string
}

func (r *router) Kill(ctx context.Context) error {
	return r.Stop(func() error { return r.engine.remove(ctx, r.name) })
}

func (r *router) Freeze(ctx context.Context, frozen bool) error {
	return r.engine.pause(ctx, r.name, frozen)
}
