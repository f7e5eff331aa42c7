format: skillmend-space/1
args: [parcel, inbox, gripper]
facts: [at parcel inbox, empty gripper]
values: {mass parcel: [0.1, 6]}
