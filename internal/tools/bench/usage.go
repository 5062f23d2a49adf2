package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

// This file reads /proc, so processor time and memory are measured only on Linux.

// usage is processor time, user and system, in milliseconds.
type usage struct {
	// docket includes Temporal, unless that runs apart.
	docket, temporal float64
	// postgres is the whole server. forTemporal is the part of it in the open connections to Temporal's databases.
	postgres, forTemporal float64
	// client is this program, where it stands in for Docket.
	client float64
}

func (r *rig) processorTime() usage {
	u := usage{docket: processorTime(r.docket.PID()), postgres: processorTime(r.postgres.PID())}
	if r.engine != nil {
		u.temporal = processorTime(r.engine.PID())
	}
	for _, pid := range children(r.postgres.PID()) {
		used := processorTime(pid)
		u.postgres += used
		if bytes.Contains(procFile(pid, "cmdline"), []byte("_temporal")) {
			u.forTemporal += used
		}
	}
	return u
}

func (u usage) since(start usage) usage {
	return usage{u.docket - start.docket, u.temporal - start.temporal, u.postgres - start.postgres, u.forTemporal - start.forTemporal, u.client - start.client}
}

func (u usage) total() float64 { return u.docket + u.temporal + u.postgres + u.client }

func (u usage) shares() string {
	var parts []string
	add := func(name string, used float64) {
		if used > 0 {
			parts = append(parts, fmt.Sprintf("%s %.0f%%", name, 100*used/u.total()))
		}
	}
	add(map[bool]string{true: "Docket", false: "Docket with Temporal"}[*apart], u.docket)
	add("Temporal", u.temporal)
	add("client and worker", u.client)
	add("Postgres for Temporal", u.forTemporal)
	add("the rest of Postgres", u.postgres-u.forTemporal)
	return strings.Join(parts, ", ")
}

// memory returns the proportional set sizes of Docket with Temporal, and of Postgres, in MiB.
func (r *rig) memory() (docket, postgres float64) {
	if docket = pss(r.docket.PID(), "Pss"); r.engine != nil {
		docket += pss(r.engine.PID(), "Pss")
	}
	return docket, pss(r.postgres.PID(), "Pss")
}

// procFile is empty if the process has ended.
func procFile(pid int, name string) []byte {
	data, _ := os.ReadFile(fmt.Sprintf("/proc/%d/%s", pid, name))
	return data
}

// statFields returns what follows the command's name: state, parent and so on.
func statFields(pid int) []string {
	line := procFile(pid, "stat")
	return strings.Fields(string(line[bytes.LastIndexByte(line, ')')+1:]))
}

// processorTime returns the milliseconds used by a process and by its children that have ended.
func processorTime(pid int) (total float64) {
	const utime, cstime, tick = 11, 14, 10
	if fields := statFields(pid); len(fields) > cstime {
		for _, ticks := range fields[utime : cstime+1] {
			total += tick * must(strconv.ParseFloat(ticks, 64))
		}
	}
	return total
}

func children(parent int) (pids []int) {
	for _, dir := range must(filepath.Glob("/proc/[0-9]*")) {
		pid := must(strconv.Atoi(filepath.Base(dir)))
		if fields := statFields(pid); len(fields) > 1 && fields[1] == strconv.Itoa(parent) {
			pids = append(pids, pid)
		}
	}
	return pids
}

// pss returns the proportional set size of a process and its children, or the part of it that field names, in MiB.
func pss(pid int, field string) (total float64) {
	pssLine := regexp.MustCompile(`(?m)^` + field + `: +(\d+) kB`)
	for _, pid := range append(children(pid), pid) {
		if match := pssLine.FindSubmatch(procFile(pid, "smaps_rollup")); match != nil {
			total += must(strconv.ParseFloat(string(match[1]), 64)) / 1024
		}
	}
	return total
}
