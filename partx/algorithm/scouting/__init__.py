"""The hunt for a first violation, by samplers that look at the whole box: the scouts."""
