package options

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/faultline-net/faultline/internal/suggest"
)

const (
	quickestProbe = 20 * time.Microsecond
	quickestBFD   = time.Millisecond
	// smallestProbe has room for a probe in IPv6.
	smallestProbe = 72
	// LargestPacket is what the length field of IPv4 has room for.
	LargestPacket = 65535
	// LargestMultiplier is what a BFD packet has room for.
	LargestMultiplier = 255
)

// SysctlKey matches the settings that belong to a network namespace. Any other would change the host.
var SysctlKey = regexp.MustCompile(`^net(\.[A-Za-z0-9_-]+)+$`)

// Check finds the faults that need no topology to be seen. It changes nothing.
func (o *Options) Check() error {
	if err := CheckChoices(o.All()); err != nil {
		return err
	}
	switch {
	case o.Image != "" && !o.InContainers():
		return errors.New("an image needs --runtime docker or containerd")
	case o.Resume && o.Out == "":
		return errors.New("--resume needs the --out directory of the run that was cut short")
	case o.Jobs < 0:
		return fmt.Errorf("the number of jobs, %d, is negative", o.Jobs)
	case o.Attempts < 0:
		return fmt.Errorf("the number of attempts, %d, is negative", o.Attempts)
	case badInterval(o.ProbeInterval, quickestProbe):
		return fmt.Errorf("the probe interval, %v, must lie between %v and a minute", o.ProbeInterval, quickestProbe)
	case badInterval(o.BFD.Interval, quickestBFD) || badInterval(o.BFD.Retry, quickestBFD):
		return fmt.Errorf("BFD's intervals must lie between %v and a minute", quickestBFD)
	case o.BFD.Multiplier < 0 || o.BFD.Multiplier > LargestMultiplier:
		return fmt.Errorf("BFD's multiplier, %d, must lie between 1 and %d", o.BFD.Multiplier, LargestMultiplier)
	case o.ProbeSize != 0 && (o.ProbeSize < smallestProbe || o.ProbeSize > LargestPacket):
		return fmt.Errorf("the probe size, %d, must lie between %d and %d bytes", o.ProbeSize, smallestProbe, LargestPacket)
	case o.Wait < 0:
		return fmt.Errorf("the time to wait, %v, is negative", o.Wait)
	case o.MaxOutage < 0:
		return fmt.Errorf("the longest outage, %v, is negative", o.MaxOutage)
	case o.MaxRestoreOutage < 0:
		return fmt.Errorf("the longest outage of a restoration, %v, is negative", o.MaxRestoreOutage)
	case o.Timed == TimedNone && o.NeedsTiming():
		return errors.New("a limit on outage, loss, loops or reordering cannot be checked with --timed none")
	}
	for _, key := range slices.Sorted(maps.Keys(o.Sysctls)) {
		if err := CheckSysctl(key, o.Sysctls[key]); err != nil {
			return err
		}
	}
	return nil
}

// badInterval reports whether an interval is given and out of range.
func badInterval(interval, least time.Duration) bool {
	return interval != 0 && (interval < least || interval > time.Minute)
}

// CheckChoices refuses a value that is not among its field's choices.
func CheckChoices(fields []Field) error {
	for _, f := range fields {
		if len(f.Choices) == 0 || f.Value.IsZero() {
			continue
		}
		value := f.Value.String()
		if !slices.Contains(f.Choices, value) {
			return fmt.Errorf("no %s %q%s", f.Noun, value, suggest.Hint(value, f.Choices))
		}
	}
	return nil
}

// CheckSysctl refuses a kernel setting that a router cannot have.
func CheckSysctl(key, value string) error {
	switch {
	case !strings.HasPrefix(key, "net."):
		return fmt.Errorf("sysctl %.60q is not under net., so it would change the whole machine", key)
	case !SysctlKey.MatchString(key):
		return fmt.Errorf("sysctl %.60q must be words joined by dots, as in net.ipv4.ip_forward", key)
	case strings.TrimSpace(value) == "" || strings.ContainsAny(value, "\n\x00"):
		return fmt.Errorf("sysctl %s needs a value of one line", key)
	}
	return nil
}
