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
	"github.com/faultline-net/faultline/harness/internal/remote"
	"github.com/faultline-net/faultline/images"
	"github.com/faultline-net/faultline/topologies"
)

// engine is what a lab needs of a container engine. A container's name is its ID.
type engine interface {
	// ensure reports whether the engine has the image, and makes it ready to run.
	ensure(ctx context.Context, image string) (bool, error)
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
	labels map[string]string
	warn   func(string)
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

// ErrNoImage is the error of a user's image that the engine does not have.
var ErrNoImage = errors.New("no such image")

// Config describes a lab's containers.
type Config struct {
	// Runtime is "docker" or "containerd".
	Runtime string
	Graph   *topologies.Graph
	Scheme  string
	// Image is the user's own. Without it, one is built that holds Software.
	Image        string
	Software     []string
	Capabilities []string
	Logs         *remote.Logs
	Warn         func(string)
}

// Runtime is a lab.Runtime.
type Runtime struct {
	Config
	engine  engine
	id      string
	janitor *janitor
	// model is what all the containers have in common.
	model   container
	started atomic.Int32
}

// Open connects to the engine and gives it the image if it lacks it.
func Open(ctx context.Context, c Config) (*Runtime, error) {
	e, err := dial(ctx, c.Runtime)
	if err != nil {
		return nil, err
	}
	r := &Runtime{Config: c, engine: e, id: strings.ToLower(rand.Text()[:10])}
	r.model.capabilities = append([]string{"CAP_NET_ADMIN"}, c.Capabilities...)
	r.model.warn = c.Warn
	removeOrphans(ctx, e)
	err = r.prepareImage(ctx)
	if err == nil {
		r.janitor, err = startJanitor(c.Runtime, r.id)
	}
	if err != nil {
		return nil, errors.Join(err, e.Close())
	}
	return r, nil
}

func (r *Runtime) prepareImage(ctx context.Context) (err error) {
	if r.Image != "" {
		if r.model.mounts, r.model.command, err = images.Program(); err != nil {
			return err
		}
		r.model.image = r.Image
		found, err := r.engine.ensure(ctx, r.Image)
		if err == nil && !found {
			err = fmt.Errorf("%w as %s in %s; pull or load it first", ErrNoImage, r.Image, r.engine.version())
		}
		return err
	}
	image, err := images.Router(r.Software...)
	if err != nil {
		return err
	}
	r.model.image, r.model.command = image.Reference, image.Command
	if found, err := r.engine.ensure(ctx, image.Reference); found || err != nil {
		return err
	}
	archive, w := io.Pipe()
	defer archive.Close()
	go func() { w.CloseWithError(image.Archive(w)) }()
	loadErr := r.engine.load(ctx, archive)
	// Another lab may have loaded it at the same moment, which is as good.
	if found, err := r.engine.ensure(ctx, image.Reference); !found {
		return fmt.Errorf("loading the routers' image into %s: %w", r.engine.version(), errors.Join(loadErr, err))
	}
	return r.engine.prune(ctx)
}

// Create implements lab.Runtime.
func (r *Runtime) Create(ctx context.Context, id topologies.RouterID) (lab.Node, error) {
	token, name := rand.Text(), r.Graph.RouterName(id)
	c := r.model
	c.name = fmt.Sprintf("faultline-%s-%d-%s", r.id, r.started.Add(1), tidy(name))
	c.env = []string{remote.TokenVariable + "=" + token}
	c.labels = map[string]string{labLabel: r.id, ownerLabel: owner(os.Getpid()), routerLabel: name}
	// A start that is cut short could finish after the lab has been removed.
	whole, cancel := context.WithTimeout(context.WithoutCancel(ctx), engineTimeout)
	defer cancel()
	pid, err := r.engine.start(whole, c)
	if err != nil {
		return nil, fmt.Errorf("starting the container of %s: %w", name, err)
	}
	client, err := remote.Connect(ctx, remote.Target{ID: id, Name: name, PID: pid, Token: token, Scheme: r.Scheme, Log: r.Logs.Of(id)})
	if err != nil {
		return nil, fmt.Errorf("container of %s: %w (the engine must run on this machine)", name, err)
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
