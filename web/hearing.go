package web

import (
	"github.com/docket-project/docket/internal/request"
)

// hearing says what a reader hears of a request, with the buttons that change it.
type hearing struct {
	Says    string
	Buttons []choice
}

func (v *visit) hearing(who request.Identity, id string) (h hearing, err error) {
	if muted, err := v.Notifications.Muted(v.ctx, who.Ref, id); err != nil || muted {
		return hearing{mark("You have muted this request."), []choice{{Label: mark("Unmute notifications"), Value: "unmute"}}}, err
	}
	if who.IsUser() {
		follows, err := v.Requests.Follows(v.ctx, who, id)
		if err != nil {
			return h, err
		}
		if h.Buttons = []choice{{Label: mark("Follow"), Value: "follow", Chosen: true}}; follows {
			h = hearing{mark("You follow this request."), []choice{{Label: mark("Stop following"), Value: "unfollow", Chosen: true}}}
		}
	}
	h.Buttons = append(h.Buttons, choice{Label: mark("Mute notifications"), Value: "mute"})
	return h, nil
}

func (v *visit) changeHearing(who request.Identity, do string) (err error) {
	if do == "follow" || do == "unfollow" {
		return v.Requests.Follow(v.ctx, who, v.id(), do == "follow")
	}
	if _, err = v.Requests.Get(v.ctx, who, v.id()); err != nil {
		return err
	}
	return v.Notifications.Mute(v.ctx, who.Ref, v.id(), do == "mute")
}
