package demo

import "github.com/docket-project/docket/models"

// The people of the queue. Only the first four can sign in.
const mira, jonas, noor, lena = "1", Curator, "3", "4"

var authors = []string{"amara", "tomas", "yuki", "rafael", "ingrid"}

const (
	licenceReply = "Thank you for this submission. We can only include records with an open licence. Please add one, such as CC BY 4.0, and resubmit."
	readmeReply  = "Please add a README that names each column, its unit, and how missing values are marked."
	scopeReply   = "Thank you for thinking of us. This record is outside the community's scope, which is observations and models of the climate."
)

// desk has inclusions need two curators, and submissions one.
var desk = models.Desk{
	Labels: []models.Label{
		{Name: "needs licence", Color: "#d93f0b"}, {Name: "needs README", Color: "#fbca04"}, {Name: "large files", Color: "#5319e7"},
		{Name: "ready", Color: "#0e8a16"}, {Name: "urgent", Color: "#b60205"},
	},
	SavedReplies: []models.SavedReply{
		{Title: "Licence missing", Content: licenceReply}, {Title: "README missing", Content: readmeReply}, {Title: "Out of scope", Content: scopeReply},
		{Title: "Welcome", Content: "Well documented, thank you. It is now part of Climate Research."},
	},
	Approvals: map[string]int{inclusion: 2},
}

// openTales are the requests that are under way, oldest first.
func openTales() []*tale {
	return []*tale{
		submit("tomas", 23, "Daily discharge of 212 Central European rivers, 1950–2024").
			claim(lena).label(lena, "needs licence").check("Licence", models.CheckFailure, "No licence is given.").askForChanges(lena, licenceReply),
		include("yuki", 16, "Sea ice thickness from upward-looking sonar").
			check("Metadata", models.CheckSuccess, "").claim(noor).label(noor, "ready").approve(noor).
			note(noor, "I have been through the files. @jonas, could you give the second approval?"),
		submit("amara", 12, "Onset of the West African monsoon at 64 stations").
			describe("Onset dates by three published definitions, with the daily rainfall that they are derived from.").
			claim(jonas).label(jonas, "needs README").askForChanges(jonas, readmeReply).
			resubmit("I have added a README, and missing values are now empty cells throughout. The station list is attached.").attach("stations.csv", "station,latitude,longitude\nNiamey,13.48,2.17\nBamako,12.53,-7.95\n").
			check("Metadata", models.CheckSuccess, "All required fields are filled in.").check("Virus scan", models.CheckSuccess, "14 files are clean.").
			note(lena, "The README is fine now. Two stations have the same coordinates, which is worth a question."),
		submit("rafael", 9, "Drone surveys of dune erosion after winter storms").
			claim(lena).label(lena, "large files").check("Virus scan", models.CheckPending, "212 of 640 files are done.").
			say(lena, "These are 410 GB. Are the raw images needed, or would the elevation models do?").say("rafael", "Reviewers asked for the raw images, so we would like to keep them."),
		submit(mira, 7, "Snow depth along three alpine transects").
			claim(jonas).label(jonas, "needs README").askForChanges(jonas, readmeReply),
		submit("ingrid", 5, "Tree-ring δ<sup>18</sup>O of Scots pine in northern Norway").
			check("Metadata", models.CheckSuccess, "").label(noor, "urgent").say("ingrid", "The paper that cites this appears on Friday. Is a decision possible by then?"),
		submit("yuki", 4, "Methane flux from thawing tundra ponds").check("Metadata", models.CheckFailure, "Two creators have no affiliation."),
		include("tomas", 3, "Soil moisture in the 2018 and 2022 droughts").check("Metadata", models.CheckSuccess, ""),
		submit("rafael", 2, "Tide gauge records of the Azores, digitised").check("Metadata", models.CheckSuccess, "").label(lena, "ready"),
		submit("amara", 1, "Urban heat in Dakar, measured by bicycle").check("Metadata", models.CheckSuccess, ""),
	}
}

// closedTales are the last twelve weeks, for the figures.
func closedTales() (tales []*tale) {
	subjects := []string{"Lake ice dates", "Cloud cover", "Wind profiles", "Evaporation", "Hail reports", "Pollen counts", "Fog days", "Groundwater levels", "Wildfire smoke"}
	places := []string{"the Carpathians", "Patagonia", "Hokkaido", "the Sahel", "Svalbard"}
	for i := range len(subjects) * len(places) {
		curator := []string{jonas, lena, jonas, noor}[i%4]
		t := submit(authors[i%len(authors)], 84-i*78/45-i*i%5, subjects[i%len(subjects)]+" in "+places[i%len(places)])
		t.pace = 4 + i*7%13
		switch t.claim(curator); {
		case i%11 == 5:
			t.close(curator, models.StatusDeclined).say(curator, scopeReply)
		case i%17 == 9:
			t.close(t.author, models.StatusCancelled)
		case i%2 == 0 && t.age > 8:
			t.askForChanges(curator, readmeReply).resubmit("The README is there now.").close(curator, models.StatusAccepted)
		default:
			t.close(curator, models.StatusAccepted)
		}
		tales = append(tales, t)
	}
	return tales
}
