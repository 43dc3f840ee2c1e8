"""What a run leaves behind: its recording, replay, report and saved health."""
