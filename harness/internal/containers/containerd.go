package containers

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strings"

	ctd "github.com/containerd/containerd/v2/client"
	ctdimages "github.com/containerd/containerd/v2/core/images"
	"github.com/containerd/containerd/v2/defaults"
	"github.com/containerd/containerd/v2/pkg/cio"
	"github.com/containerd/containerd/v2/pkg/oci"
	"github.com/containerd/errdefs"
	"github.com/distribution/reference"
	"github.com/opencontainers/runtime-spec/specs-go"

	"github.com/faultline-net/faultline/harness/internal/remote/startup"
	"github.com/faultline-net/faultline/images"
)

type containerd struct {
	*ctd.Client
	release, namespace string
	snapshotter        string
	// images holds those that ensure found, by the names that it was given.
	images map[string]ctd.Image
}

func dialContainerd(ctx context.Context) (engine, error) {
	address := strings.TrimPrefix(cmp.Or(os.Getenv("CONTAINERD_ADDRESS"), defaults.DefaultAddress), "unix://")
	unreachable := func(err error) error {
		return fmt.Errorf("cannot reach containerd at %s; start it, set CONTAINERD_ADDRESS, or use --runtime netns: %w", address, err)
	}
	// The client would go on trying until its time ran out.
	conn, err := net.Dial("unix", address)
	if err != nil {
		return nil, unreachable(err)
	}
	_ = conn.Close()
	c := &containerd{namespace: cmp.Or(os.Getenv("CONTAINERD_NAMESPACE"), "faultline")}
	if c.Client, err = ctd.New(address, ctd.WithDefaultNamespace(c.namespace)); err != nil {
		return nil, unreachable(err)
	}
	v, err := c.Version(ctx)
	if err != nil {
		return nil, errors.Join(unreachable(err), c.Close())
	}
	c.release, c.snapshotter = v.Version, cmp.Or(os.Getenv("CONTAINERD_SNAPSHOTTER"), c.chooseSnapshotter(ctx))
	return c, nil
}

// chooseSnapshotter falls back on plain copies where there is no overlayfs.
func (c *containerd) chooseSnapshotter(ctx context.Context) string {
	found, err := c.IntrospectionService().Plugins(ctx, "type==io.containerd.snapshotter.v1,id=="+defaults.DefaultSnapshotter)
	if err == nil && (len(found.Plugins) == 0 || found.Plugins[0].InitErr != nil) {
		return "native"
	}
	return defaults.DefaultSnapshotter
}

func (c *containerd) version() string {
	return fmt.Sprintf("containerd %s (namespace %s)", c.release, c.namespace)
}

func (c *containerd) ensure(ctx context.Context, name string) (*startup.Image, error) {
	image, err := c.GetImage(ctx, name)
	if full, parseErr := reference.ParseDockerRef(name); errdefs.IsNotFound(err) && parseErr == nil {
		image, err = c.GetImage(ctx, full.String())
	}
	if errdefs.IsNotFound(err) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	unpacked, err := image.IsUnpacked(ctx, c.snapshotter)
	if err == nil && !unpacked {
		err = image.Unpack(ctx, c.snapshotter)
	}
	if err != nil {
		return nil, err
	}
	spec, err := image.Spec(ctx)
	if err != nil {
		return nil, err
	}
	if c.images == nil {
		c.images = map[string]ctd.Image{}
	}
	c.images[name] = image
	return &startup.Image{Entrypoint: spec.Config.Entrypoint, Command: spec.Config.Cmd, WorkingDir: spec.Config.WorkingDir}, nil
}

func (c *containerd) load(ctx context.Context, archive io.Reader) error {
	_, err := c.Import(ctx, archive)
	return err
}

// prune need not spare an image in use: a container keeps its own snapshot.
func (c *containerd) prune(ctx context.Context) error {
	all, err := c.ImageService().List(ctx)
	if err != nil {
		return fmt.Errorf("listing images: %w", err)
	}
	all = slices.DeleteFunc(all, func(i ctdimages.Image) bool { return !strings.HasPrefix(i.Name, images.Repository+":") })
	slices.SortFunc(all, func(a, b ctdimages.Image) int { return b.CreatedAt.Compare(a.CreatedAt) })
	for _, old := range all[min(keptImages, len(all)):] {
		if err := c.ImageService().Delete(ctx, old.Name); err != nil && !errdefs.IsNotFound(err) {
			return fmt.Errorf("removing an old image: %w", err)
		}
	}
	return nil
}

func (c *containerd) start(ctx context.Context, want container) (int, error) {
	found := c.images[want.image]
	image, err := found.Spec(ctx)
	if err != nil {
		return 0, err
	}
	var mounts []specs.Mount
	for _, f := range want.mounts {
		mounts = append(mounts, specs.Mount{Type: "bind", Source: f.Source, Destination: f.Target, Options: []string{"bind", "ro"}})
	}
	// The default spec runs as root, with a new network namespace and a tmpfs on /run.
	created, err := c.NewContainer(ctx, want.name,
		ctd.WithImage(found), ctd.WithContainerLabels(want.labels),
		ctd.WithSnapshotter(c.snapshotter), ctd.WithNewSnapshot(want.name, found),
		ctd.WithNewSpec(
			oci.WithDefaultPathEnv, oci.WithEnv(image.Config.Env), oci.WithEnv(want.env), oci.WithProcessArgs(want.command...),
			oci.WithCapabilities(want.capabilities), oci.WithMounts(mounts)))
	if err != nil {
		return 0, err
	}
	task, err := created.NewTask(ctx, cio.NullIO)
	if err != nil {
		return 0, err
	}
	return int(task.Pid()), task.Start(ctx)
}

func (c *containerd) task(ctx context.Context, name string) (ctd.Container, ctd.Task, error) {
	found, err := c.LoadContainer(ctx, name)
	if err != nil {
		return nil, nil, err
	}
	task, err := found.Task(ctx, nil)
	return found, task, err
}

func (c *containerd) pause(ctx context.Context, name string, paused bool) error {
	_, task, err := c.task(ctx, name)
	switch {
	case err != nil:
		return err
	case paused:
		return task.Pause(ctx)
	}
	return task.Resume(ctx)
}

func (c *containerd) remove(ctx context.Context, name string) error {
	found, task, err := c.task(ctx, name)
	if err == nil {
		// A frozen process cannot die. Any other refuses to be resumed, harmlessly.
		_ = task.Resume(ctx)
		_, err = task.Delete(ctx, ctd.WithProcessKill)
	}
	if found != nil && (err == nil || errdefs.IsNotFound(err)) {
		err = found.Delete(ctx, ctd.WithSnapshotCleanup)
	}
	if errdefs.IsNotFound(err) {
		return nil
	}
	return err
}

func (c *containerd) list(ctx context.Context) (all []labelled, err error) {
	list, err := c.ContainerService().List(ctx, fmt.Sprintf("labels.%q", ownerLabel))
	for _, found := range list {
		all = append(all, labelled{found.ID, found.Labels})
	}
	return all, err
}
