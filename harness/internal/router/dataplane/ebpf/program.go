package ebpf

import (
	"errors"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"sync"

	"github.com/cilium/ebpf"
)

// object is the parsed program. Copy it before changing it.
var object = sync.OnceValues(func() (*ebpf.CollectionSpec, error) {
	spec, err := loadForward()
	if err != nil {
		return nil, err
	}
	// The types of a map serve only to print it, and each would be one more thing to load.
	for _, m := range spec.Maps {
		m.Key = nil
		m.Value = nil
	}
	return spec, nil
})

const (
	// windowBlocks is how far back a tail remembers what it delivered, in blocks of 64 packets.
	windowBlocks = 4096
	// blocksPerCore is how many the kernel lets each core set aside.
	blocksPerCore = 128
)

// state is what a router keeps from one program to the next.
type state struct {
	config forwardRouter
	maps   map[string]*ebpf.Map
}

// newState makes maps with room for routers up to the highest host number.
func newState(config forwardRouter, highestHost int) (*state, error) {
	spec, err := object()
	if err != nil {
		return nil, err
	}
	s := &state{config: config, maps: map[string]*ebpf.Map{}}
	ports := int(config.Ports)
	for name, size := range map[string]int{
		forwardMapPortStates: ports,
		forwardMapOvertaken:  (highestHost + 1) * ports,
		forwardMapNumbered:   highestHost + 1,
		forwardMapDelivered:  windowBlocks + highestHost + blocksPerCore*runtime.NumCPU(),
	} {
		sized := spec.Maps[name].Copy()
		sized.MaxEntries = uint32(max(size, 1))
		m, err := ebpf.NewMap(sized)
		if err != nil {
			return nil, errors.Join(fmt.Errorf("making the BPF map %s: %w", name, err), s.Close())
		}
		s.maps[name] = m
	}
	return s, nil
}

func (s *state) portStates() *ebpf.Map { return s.maps[forwardMapPortStates] }

func (s *state) Close() error { return closeAll(slices.Collect(maps.Values(s.maps))) }

// sizes counts the elements of the maps that hold a table.
type sizes struct{ entries, hops, discards int }

func (s sizes) holds(needs sizes) bool {
	return needs.entries <= s.entries && needs.hops <= s.hops && needs.discards <= s.discards
}

// withSpare leaves room for the tables that a protocol installs during a repair,
// which should not have to wait for the verifier.
func (s sizes) withSpare() sizes {
	return sizes{s.entries + s.entries/2 + 256, 2*s.hops + 256, 2*s.discards + 1024}
}

// program is the loaded program, and the maps that hold its table.
type program struct {
	loaded
	size     sizes
	contents contents
}

type loaded struct {
	Forward  *ebpf.Program `ebpf:"forward"`
	Entries  *ebpf.Map     `ebpf:"entries"`
	InUse    *ebpf.Map     `ebpf:"in_use"`
	Hops     *ebpf.Map     `ebpf:"hops"`
	Discards *ebpf.Map     `ebpf:"discards"`
}

func load(s *state, size sizes) (*program, error) {
	spec, err := object()
	if err != nil {
		return nil, err
	}
	spec = spec.Copy()
	for name, m := range s.maps {
		spec.Maps[name].MaxEntries = m.MaxEntries()
	}
	for name, n := range map[string]int{
		forwardMapEntries: size.entries, forwardMapInUse: 1, forwardMapHops: size.hops, forwardMapDiscards: size.discards,
	} {
		spec.Maps[name].MaxEntries = uint32(max(n, 1))
	}
	if err := spec.Variables[forwardVarConfig].Set(s.config); err != nil {
		return nil, err
	}
	p := &program{size: size}
	if err := spec.LoadAndAssign(&p.loaded, &ebpf.CollectionOptions{MapReplacements: s.maps}); err != nil {
		return nil, fmt.Errorf("loading the BPF program: %w", err)
	}
	return p, nil
}

func (p *program) Close() error {
	if p == nil {
		return nil
	}
	return errors.Join(p.Forward.Close(), p.Entries.Close(), p.InUse.Close(), p.Hops.Close(), p.Discards.Close())
}

// apply writes what entries will point at before the entries, and removes the old
// entries last, so that every packet finds either its old action or its new one.
func (p *program) apply(u *update) error {
	err := errors.Join(appendTo(p.Hops, p.contents.hops, u.hops), appendTo(p.Discards, p.contents.discards, u.discards))
	if err == nil && u.kinds != p.contents.kinds {
		err = p.InUse.Put(uint32(0), u.kinds)
	}
	if err == nil && len(u.keys) > 0 {
		_, err = p.Entries.BatchUpdate(u.keys, u.spans, nil)
	}
	if err == nil && len(u.gone) > 0 {
		_, err = p.Entries.BatchDelete(u.gone, nil)
	}
	if err != nil {
		// What the maps hold is unknown now, so the next table gets new ones.
		p.size = sizes{entries: -1}
		return fmt.Errorf("writing the table to the BPF maps: %w", err)
	}
	p.contents.commit(u)
	return nil
}

func appendTo[V forwardHop | forwardDiscard](array *ebpf.Map, used int, values []V) error {
	if len(values) == 0 {
		return nil
	}
	indexes := make([]uint32, len(values))
	for i := range indexes {
		indexes[i] = uint32(used + i)
	}
	_, err := array.BatchUpdate(indexes, values, nil)
	return err
}
